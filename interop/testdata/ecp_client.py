"""Usage: ecp_client.py URL IDP_ENTITY_ID METADATA_FILE CA_FILE USER, with the password on standard input."""
import sys

from saml2.config import Config
from saml2.ecp_client import Client

url, idp, metadata, ca, user = sys.argv[1:]
config = Config()
config.xmlsec_binary, config.verify_ssl_cert, config.ca_certs = "/usr/bin/xmlsec1", True, ca
client = Client(user, sys.stdin.readline().rstrip("\n"), sp=url, metadata_file=metadata, config=config)
print(client.get(url, idp_entity_id=idp).text)
