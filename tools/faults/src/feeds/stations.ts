import { type Feed, FIRST_MS, floorTo, iso, MINUTE_MS, Tally } from './feed.ts';

interface Reading {
  stationId: string;
  parkingBikeTotCnt: number;
  timestamp: number;
}

const HOUR_MS = 60 * MINUTE_MS;

export const stations: Feed<Reading> = {
  stream: 'stations',
  topic: 'bike-station-info',
  domains: ['bikes'],
  perBatch: 10,
  make: (serial, random) => ({
    stationId: `ST-${random.below(20)}`,
    parkingBikeTotCnt: random.below(8),
    timestamp: FIRST_MS + serial * 10_000 - (random.oneIn(10) ? random.below(20 * MINUTE_MS) : 0),
  }),
  staged: (fact) => ({ station_id: fact.stationId, bikes: fact.parkingBikeTotCnt, time: fact.timestamp }),
  recount(partitions) {
    const hourly = new Tally();
    for (const readings of partitions) {
      const latest = new Map<string, Reading>();
      let streamTimeMs = 0;
      for (const reading of readings) {
        const { stationId, parkingBikeTotCnt, timestamp } = reading;
        streamTimeMs = Math.max(streamTimeMs, timestamp);
        const before = latest.get(stationId) ?? reading;
        const stale = timestamp < before.timestamp;
        const rise = parkingBikeTotCnt - before.parkingBikeTotCnt;
        if (!stale) latest.set(stationId, reading);
        if (!stale && rise === 0) continue;
        const endMs = floorTo(timestamp, HOUR_MS) + HOUR_MS;
        hourly.add(
          { start: iso(endMs - HOUR_MS), end: iso(endMs), station_id: stationId },
          stale || endMs <= streamTimeMs - 5 * MINUTE_MS
            ? { total_rental: 0, total_return: 0, late: 1 }
            : { total_rental: Math.max(0, -rise), total_return: Math.max(0, rise), late: 0 },
        );
      }
    }
    return { '/bikes/hourly': hourly.rows };
  },
};
