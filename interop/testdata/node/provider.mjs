// Usage: node provider.mjs PORT REDIRECT_URI AUTH_METHOD, with the client's secret in SECRET. Anyone signs in, under any name.
import Provider from 'oidc-provider';

const [port, redirect, method] = process.argv.slice(2);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: 'bridge', client_secret: process.env.SECRET, redirect_uris: [redirect], token_endpoint_auth_method: method }],
  clientAuthMethods: [method],
  claims: { profile: ['given_name'], email: ['email'] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, given_name: 'Jane', email: `${sub}@example.test` }) }),
});
provider.listen(port, '127.0.0.1');
