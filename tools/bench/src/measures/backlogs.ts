import { drain } from '../drain.ts';
import type { Measure } from '../measure.ts';
import { greetings, listens, readings, sightings } from '../workloads.ts';

export const backlog: Measure = async function* (bench) {
  for (const place of bench.places) yield { Store: place, ...(await drain(bench, place, greetings(bench.sized(3e6)))) };
};

export const growth: Measure = async function* (bench) {
  for (const place of bench.places) yield { Store: place, ...(await drain(bench, place, greetings(bench.sized(3e7)))) };
};

export const keys: Measure = async function* (bench) {
  for (const place of bench.places) {
    for (const count of [bench.sized(1e5), bench.sized(1e6)])
      yield { Store: place, Keys: count, ...(await drain(bench, place, readings(count))) };
  }
};

export const streams: Measure = async function* (bench) {
  for (const place of bench.places) {
    for (const workload of [sightings(bench.sized(1e6)), listens(bench.sized(2e5))])
      yield { Store: place, Domain: workload.domain, ...(await drain(bench, place, workload)) };
  }
};
