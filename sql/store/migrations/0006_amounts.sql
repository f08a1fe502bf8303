-- A portfolio's amounts. A row with no weight is only a flow.

alter table weights alter column weight drop not null;
alter table weights add column value double;
alter table weights add column flow double;
