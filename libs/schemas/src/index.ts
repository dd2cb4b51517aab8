export * from './batch-decoder.ts';
export * from './embedded.ts';
export * from './encoder.ts';
export * from './port.ts';
