import java.io.File;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.Map;
import javax.annotation.Resource;
import javax.net.ssl.KeyManagerFactory;
import javax.security.auth.callback.CallbackHandler;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.ws.Provider;
import javax.xml.ws.WebServiceContext;
import javax.xml.ws.WebServiceProvider;
import javax.xml.ws.soap.SOAPBinding;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.configuration.jsse.TLSServerParameters;
import org.apache.cxf.jaxws.EndpointImpl;
import org.apache.cxf.transport.http_jetty.JettyHTTPServerEngineFactory;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.trust.STSTokenValidator;
import org.apache.wss4j.common.ext.WSPasswordCallback;
import org.apache.wss4j.dom.validate.KerberosTokenValidator;

/** CXF's services and its STS, on loopback. */
final class Servers {
    /** The namespace of the WSDL documents that the tests write. */
    static final String NAMESPACE = "urn:example:peer";

    record Listener(int port, String keyStore) {}

    /** Each of the validators is the name of a property, which is set to an STSTokenValidator. */
    record Service(String wsdl, String address, Map<String, String> properties,
            Map<String, Clients.Settings> clients, String[] validators) {}

    /** Answers with the caller's name. */
    @WebServiceProvider
    public static class Who implements Provider<Source> {
        @Resource
        WebServiceContext context;

        @Override
        public Source invoke(Source request) {
            return Xml.source("<You xmlns='" + NAMESPACE + "'>" + context.getUserPrincipal().getName() + "</You>");
        }
    }

    private final Bus bus = Cxf.newBus();
    private final Clients clients;

    Servers(Clients clients) {
        this.clients = clients;
    }

    /** Sets up TLS for a port. */
    int listen(Listener listener) throws Exception {
        char[] password = KeyStores.PASSWORD.toCharArray();
        var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(KeyStore.getInstance(new File(listener.keyStore()), password), password);
        var tls = new TLSServerParameters();
        tls.setKeyManagers(keys.getKeyManagers());
        bus.getExtension(JettyHTTPServerEngineFactory.class)
                .setTLSServerParametersForPort("127.0.0.1", listener.port(), tls);
        return listener.port();
    }

    String publishService(Service service) throws Exception {
        Map<String, Object> properties = clients.properties(service.properties(), service.clients());
        if (service.validators() != null) {
            for (String property : service.validators()) {
                properties.put(property, new STSTokenValidator(true));
            }
        }
        properties.put(SecurityConstants.CALLBACK_HANDLER, passwords(Map.of()));
        return publish(new Who(), service.wsdl(), service.address(), properties);
    }

    String publishSts(ControlSts.Settings settings) throws Exception {
        var properties = new HashMap<String, Object>(settings.properties());
        properties.put(SecurityConstants.CALLBACK_HANDLER, passwords(settings.passwords()));
        if (properties.get(SecurityConstants.KERBEROS_JAAS_CONTEXT_NAME) instanceof String jaasContext) {
            var tickets = new KerberosTokenValidator();
            tickets.setContextName(jaasContext);
            tickets.setServiceName(settings.properties().get(SecurityConstants.KERBEROS_SPN));
            properties.put(SecurityConstants.BST_TOKEN_VALIDATOR, tickets);
        }
        return publish(new ControlSts(settings), settings.wsdl(), settings.address(), properties);
    }

    private String publish(Object provider, String wsdl, String address, Map<String, Object> properties) {
        BusFactory.setThreadDefaultBus(bus);
        var endpoint = new EndpointImpl(bus, provider, SOAPBinding.SOAP12HTTP_BINDING, wsdl);
        endpoint.setServiceName(new QName(NAMESPACE, "Service"));
        endpoint.setEndpointName(new QName(NAMESPACE, "Port"));
        endpoint.setProperties(properties);
        endpoint.publish(address);
        return address;
    }

    /** Gives WSS4J the passwords of users and of private keys. */
    static CallbackHandler passwords(Map<String, String> users) {
        return callbacks -> {
            for (var callback : callbacks) {
                if (callback instanceof WSPasswordCallback asked) {
                    switch (asked.getUsage()) {
                        case WSPasswordCallback.USERNAME_TOKEN -> asked.setPassword(users.get(asked.getIdentifier()));
                        case WSPasswordCallback.SIGNATURE, WSPasswordCallback.DECRYPT ->
                                asked.setPassword(KeyStores.PASSWORD);
                        default -> { }
                    }
                }
            }
        };
    }
}
