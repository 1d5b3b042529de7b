import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.Map;

/** Makes key stores from PEM files, as keytool would in a JVM of its own for each. */
final class KeyStores {
    static final String PASSWORD = "changeit";

    /** An entry without a key is a trusted certificate. */
    record Entry(String certificate, String key) {}

    record Request(String file, Map<String, Entry> entries) {}

    static String write(Request request) throws Exception {
        var store = KeyStore.getInstance("JKS");
        store.load(null, null);
        for (String alias : request.entries().keySet()) {
            Entry entry = request.entries().get(alias);
            Certificate[] chain = {certificate(entry.certificate())};
            if (entry.key() == null) {
                store.setCertificateEntry(alias, chain[0]);
            } else {
                store.setKeyEntry(alias, privateKey(entry.key()), PASSWORD.toCharArray(), chain);
            }
        }
        try (var out = Files.newOutputStream(Path.of(request.file()))) {
            store.store(out, PASSWORD.toCharArray());
        }
        return request.file();
    }

    static Certificate certificate(String file) throws Exception {
        try (var in = Files.newInputStream(Path.of(file))) {
            return CertificateFactory.getInstance("X.509").generateCertificate(in);
        }
    }

    static PrivateKey privateKey(String file) throws Exception {
        String base64 = Files.readString(Path.of(file)).replaceAll("-----.*-----", "");
        var pkcs8 = new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(base64));
        return KeyFactory.getInstance("RSA").generatePrivate(pkcs8);
    }
}
