export { events } from './events.ts';
export { plays } from './plays.ts';
export { stations } from './stations.ts';
export { treatments } from './treatments.ts';
export { tweets } from './tweets.ts';
