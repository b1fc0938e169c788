export interface SealTables {}
