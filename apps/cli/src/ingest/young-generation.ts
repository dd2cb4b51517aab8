import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const ENOUGH_BYTES = 30 * 1024 * 1024;
const LOOK_EVERY_MS = 50;

/**
 * Over a long send, V8 doubles its young generation up to 128 MB, which is nearly half of the command's memory. Its
 * limit can be set only on Node's own command line, so its growth is stopped instead.
 */
export function capYoungGeneration(): void {
  const timer = setInterval(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    if (young && young.space_size < ENOUGH_BYTES) return;
    setFlagsFromString('--semi-space-growth-factor=1');
    clearInterval(timer);
  }, LOOK_EVERY_MS).unref();
}
