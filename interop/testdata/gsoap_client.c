/* Usage: gsoap_client saml11|saml20|key URL APPLIES_TO USER SECRET CA_FILE */
#include "wstapi.h"
#include "wst.nsmap"

int main(int argc, char **argv)
{
  struct soap *soap = soap_new1(SOAP_XML_CANONICAL | SOAP_C_UTFSTRING);
  saml1__AssertionType *saml1 = NULL;
  saml2__AssertionType *saml2 = NULL;
  char key[32];

  if (argc != 7)
    return 2;
  soap_register_plugin(soap, soap_wsse);
  soap_register_plugin(soap, soap_wsa);
  soap_ssl_client_context(soap, SOAP_SSL_DEFAULT, NULL, NULL, argv[6], NULL, NULL);

  if (!strcmp(argv[1], "saml11") && !soap_wst_request_saml_token(soap, argv[2], 1, argv[3], argv[4], argv[5], &saml1, NULL) && saml1)
    return printf("%s", saml1->Issuer) < 0;
  if (!strcmp(argv[1], "saml20") && !soap_wst_request_saml_token(soap, argv[2], 2, argv[3], argv[4], argv[5], NULL, &saml2) && saml2)
    return printf("%s", saml2->saml2__Issuer->__item) < 0;
  if (!strcmp(argv[1], "key") && !soap_wst_request_psha1_token(soap, argv[2], 2, argv[3], argv[4], argv[5], key, sizeof key))
    return fwrite(key, sizeof key, 1, stdout) != 1;
  soap_print_fault(soap, stderr);
  return 1;
}
