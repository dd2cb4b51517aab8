import { type Feed, FIRST_MS, floorTo, iso, Tally } from './feed.ts';

const NAMES = ['zero', 'one', 'two', 'three', 'four', 'five', 'six', 'seven', 'eight', 'nine'];
const DEPTS = ['H/R', 'Marketing', 'Development', 'Design', 'Business'];

export const events: Feed<{ id: number; time: number }> = {
  stream: 'events',
  topic: 'events',
  domains: ['users', 'depts'],
  perBatch: 100,
  make: (id, random) => ({ id, time: FIRST_MS + id * 20 - (random.oneIn(10) ? random.below(40_000) : 0) }),
  staged: ({ id, time }) => ({ id, time, user_name: NAMES[id % 10], dept_name: DEPTS[id % 5] }),
  recount(partitions) {
    const [users, depts] = [new Tally(), new Tally()];
    for (const facts of partitions) {
      let streamTimeMs = 0;
      for (const { id, time } of facts) {
        streamTimeMs = Math.max(streamTimeMs, time);
        const endMs = floorTo(time, 10_000) + 10_000;
        const window = { start: iso(endMs - 10_000), end: iso(endMs) };
        const amounts = endMs <= streamTimeMs - 15_000 ? { count: 0, late: 1 } : { count: 1, late: 0 };
        users.add({ ...window, user_name: NAMES[id % 10] }, amounts);
        depts.add({ ...window, dept_name: DEPTS[id % 5] }, amounts);
      }
    }
    return { '/users/windows': users.rows, '/depts/windows': depts.rows };
  },
};
