import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loopback } from './ports.ts';
import { openssl, run } from './programs.ts';

/** A throw-away login and certificates. The files are PEM. */
export interface Credentials {
  user: string;
  password: string;
  /** The authority that a client must trust. */
  caFile: string;
  /** For 127.0.0.1 and localhost. It serves as a client's certificate too. */
  certFile: string;
  keyFile: string;
  /** The key and then the certificate, as Kafka and MongoDB want them. */
  bundleFile: string;
}

export async function makeCredentials(dir: string): Promise<Credentials> {
  const steps = [
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=throw-away-authority -keyout ca-key.pem -out ca.pem',
    'req -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out request.pem',
    'x509 -req -in request.pem -days 2 -CA ca.pem -CAkey ca-key.pem -set_serial 1 -extfile names.cnf -out cert.pem',
  ];
  await writeFile(join(dir, 'names.cnf'), `subjectAltName=IP:${loopback},DNS:localhost\n`);
  for (const step of steps) await run([openssl(), ...step.split(' ')], dir);
  const [certFile, keyFile, bundleFile] = [join(dir, 'cert.pem'), join(dir, 'key.pem'), join(dir, 'bundle.pem')];
  await writeFile(bundleFile, [await readFile(keyFile), await readFile(certFile)], { mode: 0o600 });
  const password = randomBytes(12).toString('hex');
  return { user: 'mesh', password, caFile: join(dir, 'ca.pem'), certFile, keyFile, bundleFile };
}
