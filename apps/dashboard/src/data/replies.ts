// What the dashboard reads of a domain's replies. The table runtime's own types would bring Node's code into a
// program that is checked against the DOM.
import type { Row } from '@kappa-mesh/core';

export interface Page {
  rows: Row[];
  next: string | null;
}

export type Difference = Row & { active: Row | null; candidate: Row | null };

export interface Diff {
  rows: Difference[];
  next: string | null;
  active: string;
  candidate: string;
  compared: number;
  different: number;
  recovered: number;
  notes: string[];
}
