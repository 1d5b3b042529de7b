import com.sun.xml.ws.api.security.trust.Status;
import com.sun.xml.ws.api.security.trust.client.IssuedTokenManager;
import com.sun.xml.ws.security.IssuedTokenContext;
import com.sun.xml.ws.security.trust.GenericToken;
import com.sun.xml.ws.security.trust.STSIssuedTokenFeature;
import com.sun.xml.ws.security.trust.impl.client.DefaultSTSIssuedTokenConfiguration;
import com.sun.xml.wss.SubjectAccessor;
import com.sun.xml.wss.XWSSConstants;
import com.sun.xml.wss.saml.util.SAMLUtil;
import jakarta.annotation.Resource;
import jakarta.xml.ws.BindingProvider;
import jakarta.xml.ws.BindingType;
import jakarta.xml.ws.Dispatch;
import jakarta.xml.ws.Endpoint;
import jakarta.xml.ws.Provider;
import jakarta.xml.ws.Service;
import jakarta.xml.ws.WebServiceContext;
import jakarta.xml.ws.WebServiceProvider;
import jakarta.xml.ws.soap.AddressingFeature;
import jakarta.xml.ws.soap.SOAPBinding;
import java.net.URL;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.xml.namespace.QName;
import javax.xml.stream.XMLStreamReader;
import javax.xml.transform.Source;
import javax.xml.transform.stream.StreamSource;
import org.w3c.dom.Element;

/** Metro as a client and as a service. */
public final class Metro {
    private static final String NAMESPACE = "urn:example:peer";

    /** The protocol is the namespace of WS-Trust. The identity is the certificate of the service in appliesTo. */
    record Client(String protocol, String endpoint, String mex, String username, String password,
            KeyStores.Entry key, String serverCertificate, String tokenType, String keyType, String appliesTo,
            String identity) {}

    record Issue(Client client, int times) {}

    record Validate(Client client, String token) {}

    record Published(String wsdl, String address) {}

    record Call(String wsdl, Client client) {}

    /** Answers with the name in the assertion that the caller showed. */
    @WebServiceProvider(targetNamespace = NAMESPACE, serviceName = "Service", portName = "Port")
    @BindingType(SOAPBinding.SOAP12HTTP_BINDING)
    public static class Who implements Provider<Source> {
        @Resource
        WebServiceContext context;

        @Override
        public Source invoke(Source request) {
            try {
                String name = "";
                var subject = SubjectAccessor.getRequesterSubject(context);
                for (Object credential : subject.getPublicCredentials()) {
                    if (credential instanceof XMLStreamReader reader) {
                        name = nameIn(SAMLUtil.createSAMLAssertion(reader));
                    } else if (credential instanceof Element assertion) {
                        name = nameIn(assertion);
                    }
                }
                return Xml.source("<You xmlns='" + NAMESPACE + "'>" + name + "</You>");
            } catch (Exception failure) {
                throw new IllegalStateException(failure);
            }
        }

        private static String nameIn(Element assertion) {
            String name = assertion.hasAttribute("AssertionID") ? "NameIdentifier" : "NameID";
            return assertion.getElementsByTagNameNS("*", name).item(0).getTextContent();
        }
    }

    public static void main(String[] arguments) throws Exception {
        var peer = new Peer();
        peer.on("issue", Issue.class, Metro::issue);
        peer.on("validate", Validate.class, Metro::validate);
        peer.on("service", Published.class, Metro::publish);
        peer.on("call", Call.class, Metro::call);
        peer.serve();
    }

    private static DefaultSTSIssuedTokenConfiguration configuration(Client client) throws Exception {
        var configuration = new DefaultSTSIssuedTokenConfiguration(client.protocol(), client.endpoint(), client.mex());
        configuration.setTokenType(client.tokenType());
        configuration.setKeyType(client.keyType());
        Map<String, Object> options = configuration.getOtherOptions();
        if (client.username() != null) {
            options.put(XWSSConstants.USERNAME_PROPERTY, client.username());
            options.put(XWSSConstants.PASSWORD_PROPERTY, client.password());
        }
        if (client.key() != null) {
            options.put(XWSSConstants.CERTIFICATE_PROPERTY, KeyStores.certificate(client.key().certificate()));
            options.put(XWSSConstants.PRIVATEKEY_PROPERTY, KeyStores.privateKey(client.key().key()));
        }
        if (client.serverCertificate() != null) {
            options.put(XWSSConstants.SERVER_CERTIFICATE_PROPERTY, KeyStores.certificate(client.serverCertificate()));
        }
        if (client.identity() != null) {
            options.put("Identity", KeyStores.certificate(client.identity()));
        }
        return configuration;
    }

    /** Gets tokens one after the other, as fast as it can. */
    private static List<String> issue(Issue issue) throws Exception {
        var configuration = configuration(issue.client());
        var manager = IssuedTokenManager.getInstance();
        var tokens = new ArrayList<String>();
        while (tokens.size() < issue.times()) {
            IssuedTokenContext context = manager.createIssuedTokenContext(configuration, issue.client().appliesTo());
            manager.getIssuedToken(context);
            tokens.add(Xml.text((Element) context.getSecurityToken().getTokenValue()));
        }
        return tokens;
    }

    private static boolean validate(Validate validate) throws Exception {
        var configuration = configuration(validate.client());
        configuration.setTokenType(validate.client().protocol() + "/RSTR/Status");
        var manager = IssuedTokenManager.getInstance();
        IssuedTokenContext context = manager.createIssuedTokenContext(configuration, null);
        context.setTarget(new GenericToken(Xml.element(validate.token())));
        manager.validateIssuedToken(context);
        var status = (Status) context.getOtherProperties().get(IssuedTokenContext.STATUS);
        return status.isValid();
    }

    private static String publish(Published service) throws Exception {
        Endpoint endpoint = Endpoint.create(new Who());
        endpoint.setMetadata(List.of(new StreamSource(new URL(service.wsdl()).openStream(), service.wsdl())));
        endpoint.publish(service.address());
        return service.address();
    }

    private static String call(Call call) throws Exception {
        var configuration = configuration(call.client());
        Service service = Service.create(new URL(call.wsdl()), new QName(NAMESPACE, "Service"));
        Dispatch<Source> dispatch = service.createDispatch(new QName(NAMESPACE, "Port"), Source.class,
                Service.Mode.PAYLOAD, new AddressingFeature(),
                new STSIssuedTokenFeature(configuration));
        dispatch.getRequestContext().putAll(configuration.getOtherOptions());
        dispatch.getRequestContext().put(BindingProvider.SOAPACTION_USE_PROPERTY, true);
        dispatch.getRequestContext().put(BindingProvider.SOAPACTION_URI_PROPERTY, NAMESPACE + ":Who");
        return Xml.element(dispatch.invoke(Xml.source("<Who xmlns='" + NAMESPACE + "'/>"))).getTextContent();
    }
}
