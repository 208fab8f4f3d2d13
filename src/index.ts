export * from './api/index.js';
export * from './connectors/index.js';
