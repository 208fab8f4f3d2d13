import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { Sandbox } from '../support/sandbox.js';

test('the gateway speaks TLS, and -m trusts only the configured certificate', async () => {
  const box = new Sandbox();
  const request =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  expect((await box.spawn('openssl', request.split(' ')).done).code).toBe(0);
  const tls = ['-Dsecurity.ssl.rest.enabled=true', '-Dsecurity.ssl.rest.cert=cert.pem'];
  const { address } = await startGateway(box, ...tls, '-Dsecurity.ssl.rest.key=key.pem');
  expect((await box.ok('list', '-m', address, ...tls)).stdout).toContain('No running jobs.');
  expect(await box.refused('list', '-m', `https://${address}`)).toMatch(/self.signed certificate/);
  expect(await box.refused('list', '-m', address)).toContain('Cannot reach');
});
