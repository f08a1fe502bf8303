-- The store only appends: no statement of hedgescore updates or deletes a row of these tables.

create table deliveries (
    delivery_id integer primary key,
    content_hash text not null,
    file_name text not null,
    role text not null,
    options text not null,    -- JSON: the reading options that were in force
    decisions text not null,  -- JSON: each choice made in reading, with its evidence
    received date not null,
    ingested_at timestamp not null,  -- UTC
    n_series integer not null,
    n_values bigint not null,
    first_month date,
    last_month date
);

create table retractions (
    delivery_id integer primary key,
    retracted_on date not null,
    reason text
);

-- Every value of every delivery, changed or not: a late or retracted delivery alters which
-- value came before which.
create table observations (
    delivery_id integer not null,
    series_id text not null,
    month date not null,
    ret double not null,
    aum double
);

create table spans (
    delivery_id integer not null,
    series_id text not null,
    last_month date not null
);

-- What a delivery says of a series. A master's blank cell is a row with a null value.
create table attributes (
    delivery_id integer not null,
    series_id text not null,
    field text not null,
    value text
);

create table issues (
    delivery_id integer not null,
    series_id text,
    month date,
    kind text not null,
    detail text not null
);

-- The deliveries that counted on a day (null for now). The greater precedence wins.
create macro in_force(known_at) as table
select
    delivery_id,
    role,
    received,
    row_number() over (order by received, delivery_id) as precedence
from deliveries
left join retractions using (delivery_id)
where received <= coalesce(known_at::date, 'infinity'::date)
    and (retracted_on is null or retracted_on > known_at::date);
