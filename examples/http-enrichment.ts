// Adds prices to orders from an HTTP service, many calls at a time. The service fails each first call, to show retries.
//   bin/flink run examples/http-enrichment.ts
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type AsyncCall, defineJob, RichAsyncFunction } from 'tamias';

function createPriceService() {
  const asked = new Set<string | undefined>();
  return createServer(({ url = '' }, response) => {
    response.statusCode = asked.has(url) ? 200 : 503;
    asked.add(url);
    response.end(JSON.stringify({ price: url.length * 10 }));
  });
}

class AddPrice extends RichAsyncFunction<string, string> {
  // A real job would call a service that is already there.
  private readonly service = createPriceService();

  override async open(): Promise<void> {
    await once(this.service.listen(0, '127.0.0.1'), 'listening');
  }

  async asyncInvoke(product: string, { signal }: AsyncCall): Promise<string> {
    const { port } = this.service.address() as AddressInfo;
    const response = await fetch(`http://127.0.0.1:${port}/${encodeURIComponent(product)}`, { signal });
    if (!response.ok) throw new Error(`The price service answered ${response.status}`);
    const { price } = (await response.json()) as { price: number };
    return `${product} costs ${price}`;
  }

  override close(): void {
    this.service.close().closeAllConnections();
  }
}

export default defineJob((env) => {
  env
    .fromElements('tea', 'coffee', 'cocoa')
    .mapAsync(new AddPrice(), { capacity: 10, timeout: '10 s', retries: 2 })
    .uid('prices')
    .print();
  env.execute('HTTP enrichment');
});
