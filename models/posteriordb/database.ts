/** The files of posteriordb, on disk or fetched on demand. */
export interface Database {
  /** The `posterior_database` folder. */
  readonly root: string;
  /** The names of all posteriors, in order. */
  posteriors(): Promise<string[]>;
  /** The path on disk of a file named from the root, or nothing when the database lacks it. */
  find(file: string): Promise<string | undefined>;
}
