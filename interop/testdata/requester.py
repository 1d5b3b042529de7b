"""Usage: requester.py METADATA_FILE CA_FILE CERT_FILE KEY_FILE IDP PERSISTENT_NAME. Prints what pysaml2 got."""
import sys
from xml.etree import ElementTree

from saml2 import BINDING_SOAP, samlp
from saml2.client import Saml2Client
from saml2.config import SPConfig
from saml2.saml import NAMEID_FORMAT_PERSISTENT, NameID

# pysaml2 rewrites a SOAP body before it checks the signature, so it must be told the prefixes to keep.
SAML = "urn:oasis:names:tc:SAML:2.0:"
for prefix, uri in {"samlp": SAML + "protocol", "saml": SAML + "assertion", "ds": "http://www.w3.org/2000/09/xmldsig#"}.items():
    ElementTree.register_namespace(prefix, uri)

metadata, ca, cert, key, idp, value = sys.argv[1:]
config = SPConfig().load({
    "entityid": "urn:pysaml2", "xmlsec_binary": "/usr/bin/xmlsec1", "metadata": {"local": [metadata]},
    "cert_file": cert, "key_file": key, "verify_ssl_cert": True, "ca_certs": ca, "allow_unknown_attributes": True,
    "service": {"sp": {"endpoints": {}}},
})
client = Saml2Client(config)
name = NameID(text=value, format=NAMEID_FORMAT_PERSISTENT)

# It authenticates by its TLS client certificate.
print(client.do_attribute_query(idp, value, nameid_format=NAMEID_FORMAT_PERSISTENT, binding=BINDING_SOAP).ava)

address = client.metadata.manage_name_id_service(idp, BINDING_SOAP, "idpsso")[0]["location"]
_, request = client.create_manage_name_id_request(address, name_id=name, new_id=samlp.NewID(text="their-alias"))
answer = client.parse_manage_name_id_request_response(client.send_using_soap(request, address).text, BINDING_SOAP)
print(answer.response.status.status_code.value)
