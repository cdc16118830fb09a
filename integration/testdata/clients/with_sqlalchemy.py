import sys

import sqlalchemy as sa
from sqlalchemy import orm


class Timepoint(sa.types.UserDefinedType):
    cache_ok = True

    def get_col_spec(self):
        return "TIMEPOINT(DAY)"


class Stay(orm.declarative_base()):
    __tablename__ = "stay"
    id = sa.Column(sa.Integer, primary_key=True)
    part = sa.Column(sa.Integer)
    shelf = sa.Column(sa.String(2))
    s = sa.Column(Timepoint)
    e = sa.Column(Timepoint)


sa.event.listen(Stay.__table__, "after_create", sa.DDL(
    "ALTER TABLE stay ADD PERIOD FOR valid (s, e), ADD UNIQUE (part, valid WITHOUT OVERLAPS)"))
engine = sa.create_engine(f"mysql+pymysql://root@127.0.0.1:{sys.argv[1]}/test", future=True)
for _ in range(2):  # The second time it finds the table.
    Stay.metadata.create_all(engine)

with orm.Session(engine) as session:
    first = Stay(part=1, shelf="3A", s="2026-01-03", e="infinity")
    session.add(first)
    session.commit()
    first.e = "?x"
    session.add(Stay(part=1, shelf="4A", s="?y", e="2026-02-15"))
    session.commit()
    for stay in session.scalars(sa.select(Stay).order_by(Stay.id).with_for_update()):
        print(stay.shelf, stay.s, stay.e)
    print(session.scalar(sa.select(sa.func.latest(Stay.e)).where(Stay.id == first.id)))
    session.add(Stay(part=1, shelf="5A", s="2026-02-14", e="infinity"))
    try:
        session.commit()
    except sa.exc.IntegrityError as refusal:
        # PyMySQL keeps no SQLSTATE. It raises this class for the numbers of state 23000.
        print(refusal.orig.args[0], 23000)
