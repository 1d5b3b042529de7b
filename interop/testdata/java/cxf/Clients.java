import java.net.URL;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Dispatch;
import javax.xml.ws.Service;
import javax.xml.ws.soap.AddressingFeature;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.ext.logging.LoggingFeature;
import org.apache.cxf.message.Message;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.tokenstore.SecurityToken;
import org.apache.cxf.ws.security.trust.STSClient;
import org.apache.cxf.ws.security.wss4j.WSS4JOutInterceptor;

/** CXF's clients, of an STS and of a service. */
final class Clients {
    /** What a user gives an STSClient. The clients are those of its properties that hold another STSClient. */
    record Settings(String wsdl, String service, String port, String namespace, Map<String, String> properties,
            Map<String, Settings> clients, String tokenType, String keyType, String claims, String actAs,
            String onBehalfOf, Map<String, Object> handler) {}

    /** Names a client by what add returned. It acts on the last token that it got. */
    record Step(int client, String appliesTo) {}

    record Call(String wsdl, Map<String, String> properties, Map<String, Settings> clients) {}

    private final Bus bus = Cxf.newBus();
    private final List<STSClient> clients = new ArrayList<>();
    private final Map<Integer, SecurityToken> tokens = new HashMap<>();

    Clients() {
        var logging = new LoggingFeature();
        logging.setLimit(-1);
        logging.setSender(event -> Peer.MESSAGES.add(event.getPayload()));
        logging.initialize(bus);
    }

    int add(Settings settings) throws Exception {
        clients.add(stsClient(settings));
        return clients.size() - 1;
    }

    private STSClient stsClient(Settings settings) throws Exception {
        var client = new STSClient(bus);
        client.setWsdlLocation(settings.wsdl());
        client.setServiceName(settings.service());
        client.setEndpointName(settings.port());
        client.setProperties(properties(settings.properties(), settings.clients()));
        client.setTokenType(settings.tokenType());
        client.setKeyType(settings.keyType());
        client.setActAs(settings.actAs());
        client.setOnBehalfOf(settings.onBehalfOf());
        if (settings.namespace() != null) {
            client.setNamespace(settings.namespace());
        }
        if (settings.handler() != null) {
            var handler = new HashMap<>(settings.handler());
            handler.put("passwordCallbackRef", Servers.passwords(Map.of()));
            client.getOutInterceptors().add(new WSS4JOutInterceptor(handler));
        }
        if (settings.claims() != null) {
            client.setClaims(Xml.element(settings.claims()));
        }
        return client;
    }

    Map<String, Object> properties(Map<String, String> texts, Map<String, Settings> stsClients) throws Exception {
        var properties = new HashMap<String, Object>();
        if (texts != null) {
            properties.putAll(texts);
        }
        if (stsClients != null) {
            for (var entry : stsClients.entrySet()) {
                properties.put(entry.getKey(), stsClient(entry.getValue()));
            }
        }
        return properties;
    }

    private STSClient client(Step step) {
        BusFactory.setThreadDefaultBus(bus);
        return clients.get(step.client());
    }

    private String keep(Step step, SecurityToken token) {
        tokens.put(step.client(), token);
        return Xml.text(token.getToken());
    }

    String issue(Step step) throws Exception {
        STSClient client = client(step);
        // CXF reads this to find where a security context comes from, but sets it only for JAX-WS clients.
        String address = client.getClient().getEndpoint().getEndpointInfo().getAddress();
        client.getRequestContext().put(Message.ENDPOINT_ADDRESS, address);
        return keep(step, client.requestSecurityToken(step.appliesTo()));
    }

    /** Asks for the token's status, and throws unless it is valid. */
    boolean validate(Step step) throws Exception {
        STSClient client = client(step);
        String tokenType = client.getTokenType();
        client.setTokenType(null);
        try {
            return !client.validateSecurityToken(tokens.get(step.client())).isEmpty();
        } finally {
            client.setTokenType(tokenType);
        }
    }

    String renew(Step step) throws Exception {
        SecurityToken token = tokens.get(step.client());
        token.setIssuerAddress(step.appliesTo());
        return keep(step, client(step).renewSecurityToken(token));
    }

    boolean cancel(Step step) throws Exception {
        return client(step).cancelSecurityToken(tokens.get(step.client()));
    }

    private SecurityToken context(Step step) throws Exception {
        return (SecurityToken) client(step).getClient().getEndpoint().get(SecurityConstants.TOKEN);
    }

    /** Makes the client believe that its security context has expired, so that its next request renews it. */
    String expireContext(Step step) throws Exception {
        context(step).setExpires(Instant.now().minusSeconds(1));
        return context(step).getId();
    }

    /** Cancels the security context in a request that the context secures. The client keeps it, to try it again. */
    boolean cancelContext(Step step) throws Exception {
        STSClient client = client(step);
        client.setSecureConv(true);
        try {
            return client.cancelSecurityToken(context(step));
        } finally {
            client.setSecureConv(false);
        }
    }

    /** Asks for a token with the property that cancels the context afterwards. The client keeps that too. */
    String issueAndCancelContext(Step step) throws Exception {
        SecurityToken context = context(step);
        Map<String, Object> request = client(step).getClient().getRequestContext();
        request.put(SecurityConstants.STS_TOKEN_DO_CANCEL, true);
        try {
            return issue(step);
        } finally {
            request.remove(SecurityConstants.STS_TOKEN_DO_CANCEL);
            client(step).getClient().getEndpoint().put(SecurityConstants.TOKEN, context);
        }
    }

    /** Calls a service, and returns its answer. */
    String call(Call call) throws Exception {
        BusFactory.setThreadDefaultBus(bus);
        Service service = Service.create(new URL(call.wsdl()), new QName(Servers.NAMESPACE, "Service"));
        Dispatch<Source> dispatch = service.createDispatch(new QName(Servers.NAMESPACE, "Port"), Source.class,
                Service.Mode.PAYLOAD, new AddressingFeature());
        dispatch.getRequestContext().putAll(properties(call.properties(), call.clients()));
        dispatch.getRequestContext().put(BindingProvider.SOAPACTION_URI_PROPERTY, Servers.NAMESPACE + ":Who");
        Source answer = dispatch.invoke(Xml.source("<Who xmlns='" + Servers.NAMESPACE + "'/>"));
        return Xml.element(answer).getTextContent();
    }
}
