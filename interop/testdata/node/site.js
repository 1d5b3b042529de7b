// Usage: node site.js PORT STS_URL CERT_FILE. A site with one page for node-saml and one for passport-wsfed-saml2.
const http = require('http');
const { SAML } = require('@node-saml/node-saml');
const { Strategy } = require('passport-wsfed-saml2');

const [port, sts, certFile] = process.argv.slice(2);
const base = `http://127.0.0.1:${port}`;
const pem = require('fs').readFileSync(certFile, 'utf8');
const saml = new SAML({ entryPoint: `${sts}/saml2/sso`, issuer: 'urn:node-saml', callbackUrl: `${base}/saml`, idpCert: pem, validateInResponseTo: 'always' });
const wsfed = new Strategy(
  { realm: 'urn:passport', identityProviderUrl: `${sts}/wsfed`, cert: pem.replace(/-----.*-----|\s/g, '') },
  (profile, done) => done(null, profile));

http.createServer(async (req, res) => {
  const redirect = (address) => res.writeHead(302, { Location: address }).end();
  const show = (value) => res.end(JSON.stringify(value));
  const fail = (cause) => res.writeHead(403).end(`refused: ${cause}`);
  let text = '';
  for await (const chunk of req) text += chunk;
  Object.assign(req, { body: Object.fromEntries(new URLSearchParams(text)), query: {}, get: (name) => req.headers[name.toLowerCase()] });
  try {
    if (req.url === '/wsfed') Object.assign(Object.create(wsfed), { redirect, success: show, fail, error: fail }).authenticate(req, {});
    else if (req.method === 'POST') show((await saml.validatePostResponseAsync(req.body)).profile);
    else redirect(await saml.getAuthorizeUrlAsync('', undefined, {}));
  } catch (cause) {
    fail(cause);
  }
}).listen(port, '127.0.0.1');
