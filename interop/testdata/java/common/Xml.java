import java.io.StringReader;
import java.io.StringWriter;
import javax.xml.transform.OutputKeys;
import javax.xml.transform.Result;
import javax.xml.transform.Source;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMResult;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import javax.xml.transform.stream.StreamSource;
import org.w3c.dom.Document;
import org.w3c.dom.Element;

/** Turns XML into text and back. */
final class Xml {
    static Source source(String text) {
        return new StreamSource(new StringReader(text));
    }

    static Element element(String text) {
        return element(source(text));
    }

    static Element element(Source source) {
        var result = new DOMResult();
        transform(source, result);
        return ((Document) result.getNode()).getDocumentElement();
    }

    static String text(Element element) {
        return text(new DOMSource(element));
    }

    static String text(Source source) {
        var text = new StringWriter();
        transform(source, new StreamResult(text));
        return text.toString();
    }

    private static void transform(Source source, Result result) {
        try {
            var transformer = TransformerFactory.newInstance().newTransformer();
            transformer.setOutputProperty(OutputKeys.OMIT_XML_DECLARATION, "yes");
            transformer.transform(source, result);
        } catch (TransformerException failure) {
            throw new IllegalArgumentException(failure);
        }
    }
}
