import type { BuiltInSources } from '../api/environment.js';
import { CollectionSource } from './collection-source.js';
import { TextFileSource } from './files/text-file-source.js';
import { SequenceSource } from './sequence-source.js';
import { SocketSource } from './socket-source.js';

export const builtInSources: BuiltInSources = {
  collection: (values) => new CollectionSource(values),
  sequence: (from, to) => new SequenceSource({ from, to }),
  textFile: (path) => new TextFileSource(path),
  socket: (host, port, options) => new SocketSource(host, port, options),
};
