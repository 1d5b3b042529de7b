/* Usage: xmlsec_rate TOKEN CERTIFICATE COUNT. Prints the nanoseconds that COUNT parses and signature checks took. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <xmlsec/crypto.h>
#include <xmlsec/xmldsig.h>
#include <xmlsec/xmltree.h>

static int verify(const char *text, int size, xmlSecKeyPtr key) {
	static const xmlChar *ids[] = {BAD_CAST "AssertionID", NULL};
	xmlDocPtr document = xmlReadMemory(text, size, NULL, NULL, XML_PARSE_NONET);
	xmlNodePtr root = xmlDocGetRootElement(document);
	xmlSecAddIDs(document, root, ids);
	xmlSecDSigCtxPtr context = xmlSecDSigCtxCreate(NULL);
	context->signKey = key;
	int valid = xmlSecDSigCtxVerify(context, xmlSecFindNode(root, xmlSecNodeSignature, xmlSecDSigNs)) == 0 && context->status == xmlSecDSigStatusSucceeded;
	context->signKey = NULL; /* The key is lent, to spare a copy. */
	xmlSecDSigCtxDestroy(context);
	xmlFreeDoc(document);
	return valid;
}

int main(int argc, char **argv) {
	static char text[1 << 16];
	FILE *file = argc == 4 ? fopen(argv[1], "r") : NULL;
	if (file == NULL || xmlSecInit() < 0 || xmlSecCryptoAppInit(NULL) < 0 || xmlSecCryptoInit() < 0) return 2;
	int size = fread(text, 1, sizeof text, file), count = atoi(argv[3]);
	xmlSecKeyPtr key = xmlSecCryptoAppKeyLoad(argv[2], xmlSecKeyDataFormatCertPem, NULL, NULL, NULL);
	struct timespec start, end;
	for (int i = -count; i < count; i++) { /* The first half warms up. */
		if (i == 0) clock_gettime(CLOCK_MONOTONIC, &start);
		if (!verify(text, size, key)) return 1;
	}
	clock_gettime(CLOCK_MONOTONIC, &end);
	printf("%ldns", (end.tv_sec - start.tv_sec) * 1000000000 + end.tv_nsec - start.tv_nsec);
}
