export { serveDomain } from './serve.ts';
