export { type DataGeneratorOptions, DataGeneratorSource } from './data-generator-source.js';
export { FileSink, type FileSinkBuilder, type RollingPolicy } from './files/file-sink.js';
