import java.io.StringReader;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.Map;
import javax.servlet.http.HttpServletRequest;
import org.apache.cxf.fediz.core.Claim;
import org.apache.cxf.fediz.core.RequestState;
import org.apache.cxf.fediz.core.config.FedizConfigurator;
import org.apache.cxf.fediz.core.config.FedizContext;
import org.apache.cxf.fediz.core.processor.FedizProcessor;
import org.apache.cxf.fediz.core.processor.FedizProcessorFactory;
import org.apache.cxf.fediz.core.processor.FedizRequest;
import org.apache.cxf.fediz.core.processor.FedizResponse;
import org.apache.cxf.fediz.core.processor.RedirectionResponse;
import org.apache.wss4j.common.saml.SamlAssertionWrapper;

/** A site that Fediz protects. The test carries the messages, in place of a servlet container and a browser. */
public final class Fediz {
    /** What the identity provider sent back: wresult and wctx, or SAMLResponse and RelayState. */
    record Reply(String url, String action, String message, String state) {}

    record Visitor(String name, Map<String, String> claims) {}

    private FedizContext context;
    private FedizProcessor processor;
    private RequestState pending;
    private FedizResponse signedIn;

    public static void main(String[] arguments) throws Exception {
        var site = new Fediz();
        var peer = new Peer();
        peer.on("configure", String.class, site::configure);
        peer.on("metadata", String.class, site::metadata);
        peer.on("sign-in", String.class, site::signIn);
        peer.on("accept", Reply.class, site::accept);
        peer.on("sign-out", String.class, site::signOut);
        peer.serve();
    }

    /** Takes the text of a fediz_config.xml. */
    private String configure(String xml) throws Exception {
        var configurator = new FedizConfigurator();
        configurator.loadConfig(new StringReader(xml));
        context = configurator.getFedizContext("/");
        context.init();
        processor = FedizProcessorFactory.newFedizProcessor(context.getProtocol());
        return context.getName();
    }

    private String metadata(String url) throws Exception {
        return Xml.text(processor.getMetaData(visit(url), context).getDocumentElement());
    }

    /** Returns where a visitor of the URL is sent. */
    private String signIn(String url) throws Exception {
        return redirect(processor.createSignInRequest(visit(url), context));
    }

    private String signOut(String url) throws Exception {
        return redirect(processor.createSignOutRequest(visit(url), new SamlAssertionWrapper(signedIn.getToken()), context));
    }

    private String redirect(RedirectionResponse response) {
        pending = response.getRequestState();
        return response.getRedirectionURL();
    }

    private Visitor accept(Reply reply) throws Exception {
        signedIn = processor.processRequest(request(reply), context);
        var claims = new HashMap<String, String>();
        for (Claim claim : signedIn.getClaims()) {
            claims.put(claim.getClaimType().toString(), claim.getValue().toString());
        }
        return new Visitor(signedIn.getUsername(), claims);
    }

    private FedizRequest request(Reply reply) {
        var request = new FedizRequest();
        request.setRequest(visit(reply.url()));
        request.setAction(reply.action());
        request.setResponseToken(reply.message());
        request.setState(reply.state());
        request.setRequestState(pending);
        return request;
    }

    private static HttpServletRequest visit(String url) {
        Class<?>[] interfaces = {HttpServletRequest.class};
        return (HttpServletRequest) Proxy.newProxyInstance(Fediz.class.getClassLoader(), interfaces,
                (proxy, method, arguments) -> switch (method.getName()) {
                    case "getRequestURL" -> new StringBuffer(url);
                    case "getContextPath" -> "";
                    case "getRemoteAddr" -> "127.0.0.1";
                    default -> null;
                });
    }
}
