import { type Feed, FIRST_MS, iso } from './feed.ts';

interface Sighting {
  id: string;
  author: string;
  text: string;
  created_at: number;
  favorite_count: number;
  retweet_count: number;
}

const isPopular = ({ favorite_count }: Sighting): boolean => favorite_count >= 1000;

export const tweets: Feed<Sighting> = {
  stream: 'tweets',
  topic: 'tweet',
  domains: ['tweets'],
  perBatch: 10,
  make(serial, random) {
    const tweet = Math.floor(serial / 4) + random.below(10);
    return {
      id: `17690000000${String(tweet).padStart(8, '0')}`,
      author: `author${tweet % 7}`,
      text: `Tweet ${tweet}`,
      created_at: FIRST_MS + tweet * 1000,
      favorite_count: random.below(2000),
      retweet_count: random.below(500),
    };
  },
  staged: ({ id, favorite_count, retweet_count }) => ({ id, favorite_count, retweet_count }),
  recount(partitions) {
    const byId = Map.groupBy(partitions.flat().filter(isPopular), ({ id }) => id);
    const rows = [...byId.values()].flatMap((seen) =>
      seen.slice(0, 1).map(({ id, author, text, created_at }) => ({
        ...{ id, author, text, created_at: iso(created_at) },
        favorite_count: Math.max(...seen.map(({ favorite_count }) => favorite_count)),
        retweet_count: Math.max(...seen.map(({ retweet_count }) => retweet_count)),
      })),
    );
    return { '/tweets/popular': rows };
  },
  publication: { topic: 'processed-tweet', passes: isPopular },
};
