import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { until } from './sandbox.js';

/** Stands in for `nc -lk`. */
export async function lineServer(whenDone = onTestFinished) {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  whenDone(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    port: server.address().port,
    /** Waits for the nth connection, counting from 1. */
    connection: (nth) => until(() => sockets[nth - 1]),
  };
}
