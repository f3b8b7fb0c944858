-- A made-up ERP, with names of its own.
CREATE SCHEMA erp;

CREATE TABLE erp.spec (
    spec_id    integer PRIMARY KEY,
    steel_name text NOT NULL,
    grp        smallint NOT NULL,
    free_cut   boolean NOT NULL DEFAULT false,
    n_limits   smallint NOT NULL
);

CREATE TABLE erp.spec_limit (
    spec_id integer REFERENCES erp.spec ON DELETE CASCADE,
    symbol  varchar(2),
    lo      numeric(7, 4),
    hi      numeric(7, 4),
    PRIMARY KEY (spec_id, symbol)
);

CREATE TABLE erp.sales_line (
    doc_no    bigint,
    pos       smallint,
    spec_id   integer NOT NULL,
    net_kg    numeric NOT NULL,
    ship_date date NOT NULL,
    sold_to   text,
    -- O is open, X cancelled and Z shipped.
    phase     char(1) NOT NULL DEFAULT 'O',
    PRIMARY KEY (doc_no, pos)
);

INSERT INTO erp.spec VALUES (732, '51CrV4', 1, false, 3), (410, '42CrMo4', 2, false, 2);
INSERT INTO erp.spec_limit VALUES
    (732, 'C', 0.47, 0.55), (732, 'Cr', 0.9, 1.2), (732, 'S', NULL, 0.025),
    (410, 'C', 0.38, 0.45), (410, 'Mo', 0.15, 0.3);
INSERT INTO erp.sales_line VALUES
    (4711, 10, 732, 16639, '2009-10-30', 'Spring Works'),
    (4711, 20, 732, 36361.0, '2009-10-30', 'Spring Works'),
    (4712, 10, 410, 53000, '2009-10-28', 'Axle Forge');
