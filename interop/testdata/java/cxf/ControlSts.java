import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import javax.xml.transform.Source;
import javax.xml.ws.Provider;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.sts.StaticSTSProperties;
import org.apache.cxf.sts.operation.AbstractOperation;
import org.apache.cxf.sts.operation.TokenIssueOperation;
import org.apache.cxf.sts.operation.TokenRenewOperation;
import org.apache.cxf.sts.operation.TokenValidateOperation;
import org.apache.cxf.sts.service.EncryptionProperties;
import org.apache.cxf.sts.service.ServiceMBean;
import org.apache.cxf.sts.service.StaticService;
import org.apache.cxf.sts.token.provider.DefaultSubjectProvider;
import org.apache.cxf.sts.token.provider.SAMLTokenProvider;
import org.apache.cxf.sts.token.renewer.SAMLTokenRenewer;
import org.apache.cxf.sts.token.validator.SAMLTokenValidator;
import org.apache.cxf.sts.token.validator.UsernameTokenValidator;
import org.apache.cxf.sts.token.validator.X509TokenValidator;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.sts.provider.SecurityTokenServiceProvider;
import org.apache.cxf.ws.security.tokenstore.MemoryTokenStore;
import org.apache.cxf.ws.security.tokenstore.TokenStore;
import org.apache.cxf.ws.security.trust.STSUtils;
import org.w3c.dom.Element;

/** CXF's own STS. A case that fails here is the test's fault, and not Cardbridge's. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public class ControlSts extends SecurityTokenServiceProvider implements Provider<Source> {
    /** The recipients map the start of an AppliesTo address to the alias of the certificate to encrypt to. */
    record Settings(String wsdl, String address, String issuer, Map<String, String> properties,
            Map<String, String> passwords, Map<String, String> recipients, boolean encryptTokens) {}

    private static final TokenStore TOKENS = new MemoryTokenStore();

    ControlSts(Settings settings) throws Exception {
        setIssueOperation(configure(new TokenIssueOperation(), settings));
        setValidateOperation(configure(new TokenValidateOperation(), settings));

        var renewer = new SAMLTokenRenewer();
        renewer.setVerifyProofOfPossession(false);
        var renew = configure(new TokenRenewOperation(), settings);
        renew.setTokenRenewers(List.of(renewer));
        setRenewOperation(renew);
    }

    private static <T extends AbstractOperation> T configure(T operation, Settings settings) {
        var properties = new StaticSTSProperties();
        properties.setIssuer(settings.issuer());
        properties.setCallbackHandler(Servers.passwords(settings.passwords()));
        properties.setSignatureUsername(settings.properties().get(SecurityConstants.SIGNATURE_USERNAME));
        properties.setSignatureCryptoProperties(settings.properties().get(SecurityConstants.SIGNATURE_PROPERTIES));
        properties.setEncryptionCryptoProperties(settings.properties().get(SecurityConstants.ENCRYPT_PROPERTIES));

        var subjects = new DefaultSubjectProvider();
        subjects.setSubjectNameQualifier(settings.issuer());
        var saml = new SAMLTokenProvider();
        saml.setSubjectProvider(subjects);

        operation.setStsProperties(properties);
        operation.setServices(services(settings.recipients()));
        operation.setTokenProviders(List.of(saml));
        operation.setTokenValidators(
                List.of(new SAMLTokenValidator(), new UsernameTokenValidator(), new X509TokenValidator()));
        operation.setTokenStore(TOKENS);
        operation.setEncryptIssuedToken(settings.encryptTokens());
        return operation;
    }

    private static List<ServiceMBean> services(Map<String, String> recipients) {
        var services = new ArrayList<ServiceMBean>();
        recipients.forEach((prefix, alias) -> {
            var encryption = new EncryptionProperties();
            encryption.setEncryptionName(alias);
            var service = new StaticService();
            service.setEndpoints(List.of(Pattern.quote(prefix) + ".*"));
            service.setEncryptionProperties(encryption);
            services.add(service);
        });
        return services;
    }

    /**
     * CXF's security layer speaks both versions of WS-Trust, but its STS only 1.3.
     * So a body of the 2005 version is renamed on its way between the two.
     */
    @Override
    public Source invoke(Source request) {
        String body = Xml.text(request);
        if (!body.contains(STSUtils.WST_NS_05_02)) {
            return super.invoke(Xml.source(body));
        }
        String reply = Xml.text(super.invoke(Xml.source(body.replace(STSUtils.WST_NS_05_02, STSUtils.WST_NS_05_12))));
        Element collection = Xml.element(reply.replace(STSUtils.WST_NS_05_12, STSUtils.WST_NS_05_02));
        return Xml.source(Xml.text((Element) collection.getFirstChild()));
    }
}
