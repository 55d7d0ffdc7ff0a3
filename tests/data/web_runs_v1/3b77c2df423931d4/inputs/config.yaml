network: base.inp
