export interface ActionTables {}
