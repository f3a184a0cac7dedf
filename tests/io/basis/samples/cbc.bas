NAME          LP       
 XU a              atmost
 XL b              atleast
 XL c              low
 XU d              high
 UL top
 UL negative
ENDATA
