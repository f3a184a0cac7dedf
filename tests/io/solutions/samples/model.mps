NAME          LP
OBJSENSE
  MAX
ROWS
 N  OBJ
 L  wood
 G  a_long_ranged_row
 E  mix
 G  loose
COLUMNS
    x         OBJ       3
    x         wood      3
    x         a_long_ranged_row  1
    x         mix       1
    x         loose     1
    a_long_column_name  OBJ       2
    a_long_column_name  wood      1
    a_long_column_name  a_long_ranged_row  7
    a_long_column_name  mix       -1
    a_long_column_name  loose     1
    idle      OBJ       -1
    idle      wood      1
    idle      loose     1
    free      OBJ       1
    free      a_long_ranged_row  1
    free      mix       3
    free      loose     1
RHS
    RHS       wood      10
    RHS       a_long_ranged_row  2
    RHS       mix       1
    RHS       loose     -5
RANGES
    RNG       a_long_ranged_row  7
BOUNDS
 UP BND       x         2.5
 FR BND       free
ENDATA
