export { type DataGeneratorOptions, DataGeneratorSource } from './data-generator-source.js';
export { type BucketAssigner, BucketAssigners } from './files/bucket-assigners.js';
export { type CsvEncoderOptions, type Encoder, Encoders } from './files/encoders.js';
export { FileSink, type FileSinkBuilder, type RollingPolicy } from './files/file-sink.js';
export * from './kafka/index.js';
