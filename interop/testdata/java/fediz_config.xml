<?xml version="1.0" encoding="UTF-8"?>
<!-- fediz_test.go fills this in. -->
<FedizConfig xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <contextConfig name="/">
    <audienceUris><audienceItem>$REALM</audienceItem></audienceUris>
    <certificateStores>
      <trustManager><keyStore file="$TRUST_STORE" password="changeit" type="JKS"/></trustManager>
    </certificateStores>
    <trustedIssuers><issuer certificateValidation="PeerTrust"/></trustedIssuers>
    <signingKey keyAlias="site" keyPassword="changeit">
      <keyStore file="$KEY_STORE" password="changeit" type="JKS"/>
    </signingKey>
    <tokenDecryptionKey keyAlias="site" keyPassword="changeit">
      <keyStore file="$KEY_STORE" password="changeit" type="JKS"/>
    </tokenDecryptionKey>
    $PROTOCOL
    <logoutURL>/logout</logoutURL>
  </contextConfig>
</FedizConfig>
