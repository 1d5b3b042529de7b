"""Asks for a token as WCF does, with MIT's GSS-API library for all of Kerberos, and prints the reply.

Usage: gss_client.py WAY URL CA_FILE PRINCIPAL APPLIES_TO BOUND_TO

WAY is windowstransport, kerberosmixed or windowsmixed, and URL ends with the version of WS-Trust.
BOUND_TO is "seen" for the server's TLS certificate, "nothing", or a certificate's file.
"""
import base64
import copy
import datetime
import hashlib
import hmac
import http.client
import ssl
import sys
import urllib.parse
import uuid

import gssapi
from cryptography import x509
from lxml import etree

way, url, ca_file, principal, applies_to, bound_to = sys.argv[1:]
address = urllib.parse.urlsplit(f"{url}/{way}")

OASIS = "http://docs.oasis-open.org/"
WSS = OASIS + "wss/2004/01/oasis-200401-wss-"
WSU = WSS + "wssecurity-utility-1.0.xsd"
BASE64 = WSS + "soap-message-security-1.0#Base64Binary"
DSIG = "http://www.w3.org/2000/09/xmldsig#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
AP_REQ = OASIS + "wss/oasis-wss-kerberos-token-profile-1.1#GSS_Kerberosv5_AP_REQ"
if url.endswith("/13"):
    TRUST = OASIS + "ws-sx/ws-trust/200512"
    CONTEXT_TOKEN = OASIS + "ws-sx/ws-secureconversation/200512/sct"
    BEARER = TRUST + "/Bearer"
else:
    TRUST = "http://schemas.xmlsoap.org/ws/2005/02/trust"
    CONTEXT_TOKEN = "http://schemas.xmlsoap.org/ws/2005/02/sc/sct"
    BEARER = "http://schemas.xmlsoap.org/ws/2005/05/identity/NoProofKey"

SPNEGO = gssapi.OID.from_int_seq("1.3.6.1.5.5.2")
SSPI_SESSION_KEY = gssapi.OID.from_int_seq("1.2.840.113554.1.2.2.5.5")
Flag = gssapi.RequirementFlag

TOKEN_REQUEST = (
    f'<t:RequestSecurityToken xmlns:t="{TRUST}"><AppliesTo xmlns="http://schemas.xmlsoap.org/ws/2004/09/policy">'
    f"<a:EndpointReference><a:Address>{applies_to}</a:Address></a:EndpointReference></AppliesTo>"
    f"<t:KeyType>{BEARER}</t:KeyType><t:RequestType>{TRUST}/Issue</t:RequestType></t:RequestSecurityToken>"
)

connection = http.client.HTTPSConnection(address.netloc, context=ssl.create_default_context(cafile=ca_file))
connection.connect()


def encode(data):
    return base64.b64encode(data).decode()


def canonical(element):
    return etree.tostring(element, method="c14n", exclusive=True)


def bindings():
    if bound_to == "nothing":
        return None
    if bound_to == "seen":
        certificate = x509.load_der_x509_certificate(connection.sock.getpeercert(binary_form=True))
    else:
        with open(bound_to, "rb") as file:
            certificate = x509.load_pem_x509_certificate(file.read())
    end_point = certificate.fingerprint(certificate.signature_hash_algorithm)
    return gssapi.raw.ChannelBindings(application_data=b"tls-server-end-point:" + end_point)


def initiator(mechanism, *more_flags):
    return gssapi.SecurityContext(
        usage="initiate",
        name=gssapi.Name(principal, gssapi.NameType.kerberos_principal),
        mech=mechanism,
        flags=[Flag.confidentiality, Flag.replay_detection, Flag.out_of_sequence_detection, *more_flags],
        channel_bindings=bindings(),
    )


def finish(context, answer):
    context.step(base64.b64decode(answer))
    if not context.complete or Flag.mutual_authentication not in context.actual_flags:
        sys.exit("the service did not authenticate itself")


def post(body, security="", headers=None):
    envelope = (
        '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:a="http://www.w3.org/2005/08/addressing"'
        f' xmlns:u="{WSU}"><s:Header><a:Action s:mustUnderstand="1">{TRUST}/RST/Issue</a:Action>'
        f'<a:MessageID>{uuid.uuid4().urn}</a:MessageID><a:To s:mustUnderstand="1">{address.geturl()}</a:To>'
        f"{security}</s:Header><s:Body>{body}</s:Body></s:Envelope>"
    )
    connection.request("POST", address.path, envelope, {"Content-Type": "application/soap+xml", **(headers or {})})
    response = connection.getresponse()
    reply = response.read()
    if response.status != 200:
        sys.exit(reply.decode())
    return reply, response.headers


def endorsed(token, reference, key):
    """Returns a security header in which the token's key signs the timestamp alone."""
    created = datetime.datetime.now(datetime.timezone.utc)
    expires = created + datetime.timedelta(minutes=5)
    timestamp = (
        f'<u:Timestamp xmlns:u="{WSU}" u:Id="_0"><u:Created>{created:%Y-%m-%dT%H:%M:%S.%fZ}</u:Created>'
        f"<u:Expires>{expires:%Y-%m-%dT%H:%M:%S.%fZ}</u:Expires></u:Timestamp>"
    )
    digest = hashlib.sha1(canonical(etree.fromstring(timestamp))).digest()
    signed_info = (
        f'<SignedInfo xmlns="{DSIG}"><CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>'
        f'<SignatureMethod Algorithm="{DSIG}hmac-sha1"/><Reference URI="#_0">'
        f'<Transforms><Transform Algorithm="{EXCLUSIVE}"/></Transforms><DigestMethod Algorithm="{DSIG}sha1"/>'
        f"<DigestValue>{encode(digest)}</DigestValue></Reference></SignedInfo>"
    )
    value = hmac.digest(key, canonical(etree.fromstring(signed_info)), "sha1")
    return (
        f'<o:Security s:mustUnderstand="1" xmlns:o="{WSS}wssecurity-secext-1.0.xsd">{timestamp}{token}'
        f'<Signature xmlns="{DSIG}">{signed_info}<SignatureValue>{encode(value)}</SignatureValue>'
        f"<KeyInfo>{reference}</KeyInfo></Signature></o:Security>"
    )


def windowstransport():
    context = initiator(SPNEGO, Flag.mutual_authentication)
    reply, headers = post(TOKEN_REQUEST, headers={"Authorization": "Negotiate " + encode(context.step())})
    finish(context, headers["WWW-Authenticate"].removeprefix("Negotiate "))
    return reply


def kerberosmixed():
    context = initiator(gssapi.MechType.kerberos)
    token = (
        f'<o:BinarySecurityToken u:Id="ticket" ValueType="{AP_REQ}" EncodingType="{BASE64}">'
        f"{encode(context.step())}</o:BinarySecurityToken>"
    )
    reference = (
        f'<o:SecurityTokenReference k:TokenType="{AP_REQ}" xmlns:k="{OASIS}wss/oasis-wss-wssecurity-secext-1.1.xsd">'
        f'<o:Reference URI="#ticket" ValueType="{AP_REQ}"/></o:SecurityTokenReference>'
    )
    key = gssapi.raw.inquire_sec_context_by_oid(context, SSPI_SESSION_KEY)[0]
    return post(TOKEN_REQUEST, endorsed(token, reference, key))[0]


def combined_hash(key, request, response):
    """Returns what ties a negotiation's messages to its key: 32 bytes of P_SHA1."""
    response = copy.deepcopy(response)
    for name in ("RequestedSecurityToken", "RequestedProofToken"):
        response.remove(response.find("{*}" + name))
    seed = b"AUTH-HASH" + hashlib.sha1(canonical(etree.fromstring(request)) + canonical(response)).digest()
    first = hmac.digest(key, seed, "sha1")
    second = hmac.digest(key, first, "sha1")
    return (hmac.digest(key, first + seed, "sha1") + hmac.digest(key, second + seed, "sha1"))[:32]


def windowsmixed():
    context = initiator(SPNEGO, Flag.mutual_authentication)
    request = (
        f'<t:RequestSecurityToken Context="uuid-{uuid.uuid4()}" xmlns:t="{TRUST}">'
        f"<t:TokenType>{CONTEXT_TOKEN}</t:TokenType><t:RequestType>{TRUST}/Issue</t:RequestType>"
        '<t:KeySize>256</t:KeySize><t:BinaryExchange ValueType="http://schemas.xmlsoap.org/ws/2005/02/trust/spnego"'
        f' EncodingType="{BASE64}">{encode(context.step())}</t:BinaryExchange></t:RequestSecurityToken>'
    )
    response, authenticator = etree.fromstring(post(request)[0]).findall(".//{*}RequestSecurityTokenResponse")
    finish(context, response.findtext("{*}BinaryExchange"))
    proof = context.unwrap(base64.b64decode(response.findtext("{*}RequestedProofToken//{*}CipherValue")))
    if not proof.encrypted:
        sys.exit("the context's key came in the clear")
    if authenticator.findtext(".//{*}CombinedHash") != encode(combined_hash(proof.message, request, response)):
        sys.exit("the CombinedHash is wrong")
    token = canonical(response.find("{*}RequestedSecurityToken")[0]).decode()
    reference = canonical(response.find("{*}RequestedAttachedReference")[0]).decode()
    return post(TOKEN_REQUEST, endorsed(token, reference, proof.message))[0]


ways = {"windowstransport": windowstransport, "kerberosmixed": kerberosmixed, "windowsmixed": windowsmixed}
sys.stdout.buffer.write(ways[way]())
