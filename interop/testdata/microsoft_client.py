"""Gets a token with MSAL or ADAL, and prints it as JSON with its endpoint.

Usage: microsoft_client.py msal|adal 13|2005 MEX_URL CA_FILE USER APPLIES_TO < password

Only the WS-Trust layers are used: the application classes call outside hosts.
"""
import json
import sys

library, version, mex_url, ca_file, user, applies_to = sys.argv[1:]
password = sys.stdin.buffer.read().decode().rstrip("\n")


def with_msal():
    import requests
    from msal import mex, wstrust_request

    session = requests.Session()
    session.trust_env = False
    session.verify = ca_file
    endpoint = mex.send_request(mex_url, session)
    if version == "2005":
        # MSAL prefers 1.3, so take the other endpoint that it finds.
        document = mex.Mex(session.get(mex_url).text)
        found = document._get_endpoints(document._get_bindings(), document._get_username_password_policy_ids())
        endpoint = next(e for e in found if e["action"] == mex.Mex.ACTION_2005)
    result = wstrust_request.send_request(user, password, applies_to, endpoint["address"], endpoint["action"], session)
    return endpoint["address"], result["type"], result["token"]


def with_adal():
    from adal import log, mex, wstrust_request
    from adal.constants import WSTrustVersion

    context = {"log_context": log.create_log_context(), "verify_ssl": ca_file}
    document = mex.Mex(context, mex_url)
    document.discover()
    address, dialect = document.username_password_policy["url"], document.username_password_policy["version"]
    if version == "2005":
        address, dialect = address.replace("/13/", "/2005/"), WSTrustVersion.WSTRUST2005
    result = wstrust_request.WSTrustRequest(context, address, applies_to, dialect).acquire_token(user, password)
    return address, result.token_type, result.token


address, token_type, token = {"msal": with_msal, "adal": with_adal}[library]()
print(json.dumps({"address": address, "type": token_type, "token": token.decode()}))
