import com.google.gson.Gson;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.SocketAddress;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Runs the operations that a Go test asks for, so that one JVM serves many cases.
 * A request is a line with an operation's name and its JSON argument. The answer is a line of JSON.
 */
final class Peer {
    interface Operation<T> {
        Object run(T argument) throws Exception;
    }

    record Answer(Object result, String error, List<String> messages) {}

    /** The SOAP messages that clients have sent and received during the current operation. */
    static final List<String> MESSAGES = Collections.synchronizedList(new ArrayList<>());

    private final Gson gson = new Gson();
    private final Map<String, Operation<String>> operations = new HashMap<>();

    Peer() {
        ProxySelector.setDefault(new LoopbackOnly());
        on("keystore", KeyStores.Request.class, KeyStores::write);
        on("system-property", String[].class, pair -> System.setProperty(pair[0], pair[1]));
    }

    <T> void on(String name, Class<T> type, Operation<T> operation) {
        operations.put(name, json -> operation.run(gson.fromJson(json, type)));
    }

    /** Answers until standard input ends. */
    void serve() throws IOException {
        var answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        System.setOut(System.err);
        var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = requests.readLine(); line != null; line = requests.readLine()) {
            String[] parts = line.split(" ", 2);
            answers.println(gson.toJson(answer(parts[0], parts[1])));
        }
        Runtime.getRuntime().halt(0);
    }

    private Answer answer(String name, String argument) {
        MESSAGES.clear();
        try {
            Object result = operations.get(name).run(argument);
            return new Answer(result, null, List.copyOf(MESSAGES));
        } catch (Exception failure) {
            failure.printStackTrace();
            var causes = new StringBuilder();
            for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
                causes.append(cause).append('\n');
            }
            return new Answer(null, causes.toString(), List.copyOf(MESSAGES));
        }
    }

    /** These libraries fetch whatever a WSDL names. */
    private static final class LoopbackOnly extends ProxySelector {
        @Override
        public List<Proxy> select(URI uri) {
            if (!"127.0.0.1".equals(uri.getHost()) && !"localhost".equals(uri.getHost())) {
                throw new SecurityException("not on loopback: " + uri);
            }
            return List.of(Proxy.NO_PROXY);
        }

        @Override
        public void connectFailed(URI uri, SocketAddress address, IOException cause) {}
    }
}
