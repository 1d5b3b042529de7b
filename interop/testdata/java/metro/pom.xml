<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>cardbridge</groupId>
    <artifactId>peers</artifactId>
    <version>1</version>
  </parent>
  <artifactId>metro</artifactId>

  <dependencies>
    <dependency>
      <groupId>org.glassfish.metro</groupId>
      <artifactId>webservices-rt</artifactId>
      <version>4.0.4</version>
    </dependency>
  </dependencies>
</project>
