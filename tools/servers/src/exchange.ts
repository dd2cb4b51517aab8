import { once } from 'node:events';
import { connect } from 'node:net';
import { loopback } from './ports.ts';

/** Sends one request to a loopback port and gives the first bytes of the reply. */
export async function exchange(port: number, request: Buffer | string): Promise<Buffer> {
  const socket = connect(port, loopback);
  socket.once('end', () => socket.destroy(new Error('the connection was closed')));
  try {
    socket.write(request);
    const [reply] = (await once(socket, 'data', { signal: AbortSignal.timeout(5000) })) as [Buffer];
    return reply;
  } finally {
    socket.destroy();
  }
}
