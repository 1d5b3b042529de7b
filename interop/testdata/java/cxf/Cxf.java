import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.ws.security.SecurityConstants;

/** Apache CXF as a client, a service and an STS. */
public final class Cxf {
    public static void main(String[] arguments) throws Exception {
        var peer = new Peer();
        var clients = new Clients();
        peer.on("client", Clients.Settings.class, clients::add);
        peer.on("issue", Clients.Step.class, clients::issue);
        peer.on("validate", Clients.Step.class, clients::validate);
        peer.on("renew", Clients.Step.class, clients::renew);
        peer.on("cancel", Clients.Step.class, clients::cancel);
        peer.on("expire-context", Clients.Step.class, clients::expireContext);
        peer.on("cancel-context", Clients.Step.class, clients::cancelContext);
        peer.on("issue-and-cancel-context", Clients.Step.class, clients::issueAndCancelContext);
        peer.on("call", Clients.Call.class, clients::call);

        var servers = new Servers(clients);
        peer.on("listen", Servers.Listener.class, servers::listen);
        peer.on("service", Servers.Service.class, servers::publishService);
        peer.on("sts", ControlSts.Settings.class, servers::publishSts);
        peer.serve();
    }

    static Bus newBus() {
        Bus bus = BusFactory.newInstance().createBus();
        // The tests' WSDL documents all have the same names, so CXF would take a service and its STS for one.
        bus.setProperty(SecurityConstants.STS_CHECK_FOR_RECURSIVE_CALL, "false");
        return bus;
    }
}
