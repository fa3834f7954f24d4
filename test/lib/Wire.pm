# A client of a test's own server that sends the extended protocol's messages one by one, for what
# psql cannot ask for: binary values, named portals and row limits.
package Wire;

use strict;
use warnings;

use IO::Socket::UNIX;

sub new
{
	my ($class, $node) = @_;
	my $path = $node->host . '/.s.PGSQL.' . $node->port;
	my $socket = IO::Socket::UNIX->new(Peer => $path) or die "cannot connect to $path: $!";
	my $self = bless { socket => $socket }, $class;
	$self->_send('', pack 'N (Z*)*', 3 << 16, user => scalar getpwuid($>), database => 'postgres', '');
	$self->_receive;
	return $self;
}

# These three only send, and can be chained.
sub parse
{
	my ($self, $statement, $text) = @_;
	return $self->_send('P', pack 'Z* Z* n', $statement, $text, 0);
}

# Options: portal, values (undef is NULL), and binary, for both the values and the results.
sub bind_to
{
	my ($self, $statement, %options) = @_;
	my $formats = pack 'n n', 1, $options{binary} ? 1 : 0;
	my @values = map { defined ? pack('N/a*', $_) : pack('l>', -1) } @{ $options{values} // [] };
	my $portal = $options{portal} // '';
	$self->_send('B', join '', pack('Z* Z*', $portal, $statement), $formats, pack('n', scalar @values),
		@values, $formats);
	return $self->_send('D', pack 'a Z*', 'P', $portal);
}

# Options: portal, and limit.
sub execute
{
	my ($self, %options) = @_;
	return $self->_send('E', pack 'Z* N', $options{portal} // '', $options{limit} // 0);
}

# These two return what the server sent: {columns, rows, tag, notices, suspended, error}.
sub sync { return shift->_send('S', '')->_receive; }

sub simple
{
	my ($self, $text) = @_;
	return $self->_send('Q', pack 'Z*', $text)->_receive;
}

sub _send
{
	my ($self, $type, $body) = @_;
	print { $self->{socket} } $type, pack('N', 4 + length $body), $body;
	return $self;
}

sub _read
{
	my ($self, $size) = @_;
	read($self->{socket}, my $bytes, $size) == $size or die 'the server closed the connection';
	return $bytes;
}

sub _values
{
	my $rest = substr shift, 2;
	my @values;
	while (length $rest)
	{
		my $size = unpack 'l>', substr $rest, 0, 4, '';
		push @values, $size < 0 ? undef : substr $rest, 0, $size, '';
	}
	return \@values;
}

sub _receive
{
	my ($self) = @_;
	my %reply = (rows => []);
	for (;;)
	{
		my ($type, $size) = unpack 'a N', $self->_read(5);
		my $body = $self->_read($size - 4);
		return \%reply if $type eq 'Z';
		$reply{columns} = [ unpack 'n/(Z* N n N n N n)', $body ] if $type eq 'T';
		push @{ $reply{rows} }, _values($body) if $type eq 'D';
		$reply{tag} = unpack 'Z*', $body if $type eq 'C';
		$reply{suspended} = 1 if $type eq 's';
		push @{ $reply{notices} }, $body =~ /\0M([^\0]*)/ if $type eq 'N';
		($reply{error}) = $body =~ /\0M([^\0]*)/ if $type eq 'E';
	}
}

1;
