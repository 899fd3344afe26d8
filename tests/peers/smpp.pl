#!/usr/bin/perl
# A sender of AML on Net::SMPP, which is no code of ours.
#
#   smpp.pl esme         binds to the simulator's links, and forwards ECLIPS_AML_TEXT
#   smpp.pl smsc FOLDER  stays up for the simulator to bind to; writes its two ports to FOLDER/ports,
#                        and forwards each "NUMBER TEXT" that appears in FOLDER/trigger
use strict;
use warnings;
use autodie qw(open close rename unlink);
use Carp    qw(croak);
use IO::Select;
use Net::SMPP;

local $SIG{PIPE} = 'IGNORE';
my $ECP = '1262612626';

# Whether the link accepts the message within 2 s.
sub accepts {
    my ( $link, $operation, $number, $text ) = @_;
    $link->$operation(
        source_addr      => $number,
        destination_addr => $ECP,
        short_message    => $text,
        async            => 1,
    );
    my $answer = IO::Select->new($link)->can_read(2) && $link->read_pdu;
    return $answer && $answer->{status} == 0;
}

sub esme {
    for my $address ( @ENV{qw(ECLIPS_AML_PRIMARY ECLIPS_AML_SECONDARY)} ) {
        my ( $host, $port ) = split /:/xms, $address;
        my ( $link, $bound ) = Net::SMPP->new_transceiver(
            $host,
            port      => $port,
            system_id => $ENV{ECLIPS_AML_SYSTEM_ID},
            password  => $ENV{ECLIPS_AML_PASSWORD},
        );
        next if !$bound || $bound->{status};
        next if !accepts( $link, 'submit_sm', @ENV{qw(ECLIPS_MSID ECLIPS_AML_TEXT)} );
        $link->unbind;
        return 0;
    }
    return 1;
}

sub take_bind {
    my ($listener) = @_;
    my $link       = $listener->accept or return;
    my $bind       = $link->read_pdu   or return;
    if ( $bind->{cmd} != Net::SMPP::CMD_bind_receiver || $bind->{password} ne 'aml' ) {
        croak 'that is not the bind that was agreed';
    }
    $link->bind_receiver_resp( seq => $bind->{seq}, system_id => 'perl' );
    return $link;
}

sub smsc {
    my ($folder) = @_;
    my @listeners = map { Net::SMPP->new_listen( '127.0.0.1', port => 0 ) } 0 .. 1;
    open my $ports, '>', "$folder/new";
    print {$ports} join q{,}, map { '127.0.0.1:' . $_->sockport } @listeners;
    close $ports;
    rename "$folder/new", "$folder/ports";

    my ( @links, $message );
    my $end = time + 120;
    while ( time < $end ) {
        IO::Select->new(@listeners)->can_read(0.05);
        for my $index ( 0 .. 1 ) {
            next if !IO::Select->new( $listeners[$index] )->can_read(0);
            $links[$index] = take_bind( $listeners[$index] );
        }
        if ( -e "$folder/trigger" ) {
            open my $trigger, '<', "$folder/trigger";
            $message = [ split q{ }, <$trigger>, 2 ];
            close $trigger;
            unlink "$folder/trigger";
        }
        for my $link ( grep { defined } @links ) {
            undef $message if $message && accepts( $link, 'deliver_sm', @{$message} );
        }
    }
    return 0;
}

exit( $ARGV[0] eq 'esme' ? esme() : smsc( $ARGV[1] ) );
