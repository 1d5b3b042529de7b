<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <OutOfProcess logger="/etc/shibboleth/console.logger"/>
  <InProcess logger="/etc/shibboleth/console.logger"/>
  <TCPListener address="127.0.0.1" port="$LISTENER"/>
  <ApplicationDefaults entityID="urn:shibboleth" REMOTE_USER="given" signing="back" digestAlg="http://www.w3.org/2001/04/xmlenc#sha256" signingAlg="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256" requireTransportAuth="false" requireConfidentiality="false">
    <Sessions handlerSSL="false" cookieProps="http" checkAddress="false" relayState="ss:mem" redirectLimit="exact">
      <SSO entityID="$IDP" ECP="true">SAML2</SSO>
      <Logout signing="true">SAML2 Local</Logout>
      <md:ManageNameIDService xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" Location="/NIM/SOAP" Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP"/>
      <Handler type="MetadataGenerator" Location="/Metadata" signing="false" http="true" https="false"/>
      <Handler type="Session" Location="/Session" showAttributeValues="true"/>
    </Sessions>
    <MetadataProvider type="XML" validate="false" path="$DIR/idp.xml"/>
    <AttributeExtractor type="XML">
      <Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map">
        <Attribute name="http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname" id="given"/>
        <Attribute name="urn:oid:2.5.4.42" id="directory-given"/>
      </Attributes>
    </AttributeExtractor>
    <AttributeResolver type="Query" subjectMatch="true"/>
    <CredentialResolver type="File" key="$DIR/sp.key" certificate="$DIR/sp.pem"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>
