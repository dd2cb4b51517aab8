export * from './errors.ts';
export * from './layout.ts';
export * from './limits.ts';
export * from './position.ts';
export * from './query.ts';
export * from './value.ts';
