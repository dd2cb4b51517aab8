import { type Feed, FIRST_MS, floorTo, iso, MINUTE_MS, type Row, Tally } from './feed.ts';

interface Play {
  event_id: number;
  customer_id: number;
  track_id: number;
  datetime: number;
  ismobile: boolean;
}

const DAY_PARTS = ['night', 'morning', 'afternoon', 'evening'];

/** The bundled lookups know 50 customers and 40 tracks. */
const joined = ({ customer_id, track_id }: Play) => ({
  name: customer_id < 50 ? `Demo listener ${customer_id}` : 'unknown',
  gender: customer_id < 50 ? String(customer_id % 2) : 'unknown',
  title: track_id < 40 ? `Demo track ${track_id}` : 'unknown',
  artist: track_id < 40 ? `Demo band ${track_id % 8}` : 'unknown',
});

function interests(plays: Play[]): Row[] {
  const pairs = Map.groupBy(plays, ({ customer_id, track_id }) => `${customer_id} ${track_id}`);
  return [...pairs.values()].flatMap((same) => {
    const times = same.map(({ datetime }) => datetime).sort((a, b) => a - b);
    const burst = times.some((firstMs, at) => (times[at + 2] ?? Infinity) - firstMs <= 30 * MINUTE_MS);
    return burst ? { customer_id: same[0]?.customer_id, track_id: same[0]?.track_id } : [];
  });
}

export const plays: Feed<Play> = {
  stream: 'plays',
  topic: 'realtime',
  domains: ['music'],
  perBatch: 10,
  make(serial, random) {
    const event_id = random.oneIn(8) ? random.below(serial + 1) : serial;
    return {
      event_id,
      customer_id: 40 + (event_id % 16),
      track_id: 30 + random.below(15),
      datetime: FIRST_MS + serial * 20_000 - random.below(10 * MINUTE_MS),
      ismobile: random.oneIn(2),
    };
  },
  staged: (play) => ({ event_id: play.event_id, datetime: play.datetime, ...joined(play) }),
  recount(partitions) {
    const once = [...Map.groupBy(partitions.flat(), ({ event_id }) => event_id).values()].flatMap((same) =>
      same.slice(0, 1),
    );
    const [tracks, profiles, catalogue] = [new Tally(), new Tally(), new Tally()];
    const rows = once.map((play) => {
      const { event_id, customer_id, track_id, datetime, ismobile } = play;
      const { gender, title } = joined(play);
      for (let hop = 0; hop < 6; hop++) {
        const startMs = floorTo(datetime, 5 * MINUTE_MS) - hop * 5 * MINUTE_MS;
        const window = { start: iso(startMs), end: iso(startMs + 30 * MINUTE_MS) };
        tracks.add({ ...window, gender, track_id, title }, { count: 1, late: 0 });
      }
      profiles.add(
        { customer_id, day_part: DAY_PARTS[Math.floor(new Date(datetime).getUTCHours() / 6)] },
        { count: 1 },
      );
      catalogue.add({ track_id }, { count: 1, mobile: Number(ismobile) });
      return {
        event_id,
        customer_id,
        track_id,
        datetime: iso(datetime),
        ismobile,
        listening_zip_code: null,
        ...joined(play),
      };
    });
    return {
      '/music/plays': rows,
      '/music/tracks': tracks.rows,
      '/music/profiles': profiles.rows,
      '/music/catalogue': catalogue.rows,
      '/music/interests': interests(once),
    };
  },
};
