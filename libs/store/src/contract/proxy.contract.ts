import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** `mute` delivers a request and loses its reply; `freeze` stops all traffic, as a stopped process would. */
type Verdict = 'pass' | 'mute' | 'freeze';

/** Stands on loopback between a store and its server, until the test ends. */
export async function proxyTo(serverUrl: string, host = '127.0.0.1') {
  const url = new URL(serverUrl);
  const [port, sockets, frozen] = [Number(url.port), new Set<Socket>(), Promise.withResolvers<void>()];
  const proxy = {
    url: '',
    judge: (_request: Buffer): Verdict => 'pass',
    isFrozen: false,
    frozen: frozen.promise,
    /** Ends every connection, as the death of either side would. */
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port, noDelay: true });
    let verdict: Verdict = 'pass';
    for (const socket of [client, upstream]) {
      sockets.add(socket.on('error', () => undefined));
      socket.on('close', () => proxy.isFrozen || [client, upstream].forEach((side) => side.destroy()));
    }
    client.on('data', (request: Buffer) => {
      if (proxy.isFrozen) return;
      verdict = proxy.judge(request);
      if (verdict !== 'freeze') return void upstream.write(request);
      proxy.isFrozen = true;
      frozen.resolve();
    });
    upstream.on('data', (reply) => proxy.isFrozen || (verdict === 'mute' ? client.destroy() : client.write(reply)));
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => {
    proxy.cut();
    server.close();
  });
  url.host = `${host}:${(server.address() as AddressInfo).port}`;
  if (url.protocol === 'mongodb:') url.searchParams.set('directConnection', 'true');
  proxy.url = url.href;
  return proxy;
}
