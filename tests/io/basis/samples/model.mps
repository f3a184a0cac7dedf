NAME          LP
ROWS
 N  cost
 L  atmost
 G  atleast
 L  low
 G  high
 L  slack
 L  loose
COLUMNS
    a         cost      -1             atmost    1
    b         cost      1              atleast   1
    c         cost      1              low       1
    d         cost      -1             high      1
    top       cost      -1             slack     1
    bottom    cost      1              loose     1
    negative  cost      -1             loose     1
    unused    cost      0
RHS
    RHS       atmost    5              atleast   5
    RHS       low       5              high      5
    RHS       slack     9              loose     99
RANGES
    RNG       low       2              high      2
    RNG       slack     8
BOUNDS
 UP BND       top       3
 MI BND       negative
 UP BND       negative  -2
 FR BND       unused
ENDATA
